"""What Ocean's users hold: the embedder, the composite, and a model's way to the qubits."""
