"""Power control: each station chooses the share of its budget to use. This is the paper's task."""
