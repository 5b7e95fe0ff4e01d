"""The loop that runs a recipe, and the parts that recipes share."""
