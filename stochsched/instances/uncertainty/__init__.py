"""Laws, correlation and risks, the scenarios that they give, and what progress reveals of them."""
