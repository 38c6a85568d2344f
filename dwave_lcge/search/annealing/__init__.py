"""Anneal disjoint chains until they meet: for cliques, dense problems and their copies.

Each qubit has a bit set of the chains next to it, so counting a chain's neighbours takes a few word
operations. In fitting, only the problem's edges must be met, and qubits have a price. A trial picks
it: low where there is room, and high near the chip's capacity, where a low one thrashes.

Most of the work moves crosses and swaps variables, and chains of any shape meet the last edges. A
twist in the variables' order leaves a few edges unmet, or met by one chain that is led across all
the others. The annealers can't undo that, so the router goes on from their chains. Last, the
longest chain is cut by one qubit for as long as that works, and qubits are saved below it.
"""
