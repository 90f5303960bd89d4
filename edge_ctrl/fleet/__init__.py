"""Every node of a corridor at once, from a desk: orders, one page, and rolling out a file or a release."""
