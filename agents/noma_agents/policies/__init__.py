"""What all policies share. A policy is a network that maps a report to a decision."""
