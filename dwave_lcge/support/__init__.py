"""Deadlines, helper processes, text files and argument checks: nothing about qubits."""
