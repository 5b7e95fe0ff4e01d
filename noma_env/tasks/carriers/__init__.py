"""Several carriers: who shares which carrier with whom."""
