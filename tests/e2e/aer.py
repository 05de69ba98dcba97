"""Runs the circuit on standard input on Aer, and prints its counts. Arguments: shots, and a gate's error rate."""

import json
import sys

from qiskit import qasm2, qasm3, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

text, shots, error = sys.stdin.read(), int(sys.argv[1]), float(sys.argv[2])
circuit = qasm2.loads(text) if text.startswith("OPENQASM 2") else qasm3.loads(text)
noise = NoiseModel()
if error:
    noise.add_all_qubit_quantum_error(depolarizing_error(error, 2), ["cx"])
flat = transpile(circuit, AerSimulator(), optimization_level=0)
backend = AerSimulator(noise_model=noise, shot_branching_enable=not error, fusion_enable=False)
counts = backend.run(flat, shots=shots, seed_simulator=17).result().get_counts()
print(json.dumps(counts) if shots > 1 else int(next(iter(counts)).replace(" ", ""), 2))
