"""Seeded instances. The 129 of the benchmark are generated, not the paper's originals."""
