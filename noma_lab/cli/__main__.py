"""`python -m noma_lab.cli`, for when `noma` is not on the path."""

from noma_lab.cli import main

main()
