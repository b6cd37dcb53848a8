"""A base policy that is improved at each decision, by simulating the choices."""
