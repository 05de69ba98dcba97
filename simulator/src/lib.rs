//! A statevector simulator of Shor's order-finding circuit.
