"""A model's way to the qubits and back: its biases, its chain strength, the simulator, the vote."""
