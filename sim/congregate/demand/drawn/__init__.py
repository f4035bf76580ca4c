"""Requests drawn along the streets, or by the weights of zones."""
