"""The best earliest-start policy when at most Γ jobs overrun."""
