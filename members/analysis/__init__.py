"""A member's start: its first guess, blended with the driver, filtered, and corrected by observations."""
