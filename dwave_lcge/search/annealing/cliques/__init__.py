"""The search for cliques: its plan, its starts, the climb over lengths, trimming and thinning.

At each length, an annealer keeps k crosses and minimises the pairs that don't meet. At zero it
records the clique and adds a chain. The largest start is often not the one that grows furthest. So
staircases, triangles and the clique of the length below all get a short trial, and those that grow
get the work. On Zephyr half of a row's lanes are offset by one cell, and a staircase lets each half
end where its qubits end.

For the largest clique a chain is a connected set of whole runs. SCIP works on the crosses
meanwhile, if their matching bound is higher and the model is small.

*Trimming* takes a finished clique apart: drop the chain that frees the most qubits, cut the others
back, and repeat. Such a cut keeps detours that only the larger clique needed, so *thinning* anneals
each length's sizes once more, with a price on every qubit. A large thinned clique also serves the
few sizes below it, which keeps a template quick to load.
"""
