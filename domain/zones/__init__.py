"""Policy zones, and what each truck has confirmed of them."""
