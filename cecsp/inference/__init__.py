"""What can be deduced about a node: links between windows, energetic reasoning, the flow test."""
