"""The layered search for the best linear policy, which pays where resources are tight."""
