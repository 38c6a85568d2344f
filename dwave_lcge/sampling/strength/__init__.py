"""Chain strength: as given, as ``"auto"`` finds it by simulation, and as ``tune`` does on a QPU.

A chain's *strain* is the root of the sum of its squared couplings. Strengths that are chosen here
are in units of the greatest strain, so that they carry over to a model at another scale.

On a QPU there is a cliff below the best strength and only a slope above. So ``"auto"`` simulates
softer chains than the simulator's, and takes the strongest of the strengths that are level with the
best. A strength at which many chains break is not taken even if it scores well, since the vote
would be finding the answers. ``tune`` chooses by the same rule.

At a fixed scale stronger chains cost nothing up to the end of the QPU's range, so ``"auto"`` takes
that end. It simulates only if that is less than twice the strain, and steps up until the chains
hold.
"""
