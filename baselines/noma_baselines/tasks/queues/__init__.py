"""Schedulers for queues with deadlines, and the bound that hindsight puts on all of them."""
