"""The users in a picture of several carriers."""

from noma_env.environments.drawing import UserPanel, draw_rates


def draw_users(panel: UserPanel) -> tuple[str, bool]:
    """Draw each user's rate, with its carrier above it."""
    return draw_rates(panel, "carrier", "carrier")
