"""Proofs of "infeasible": `checker` reads them, and the other modules make them."""
