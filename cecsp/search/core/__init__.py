"""What the published, the guided and the improving search share."""
