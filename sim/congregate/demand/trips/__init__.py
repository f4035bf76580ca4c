"""Requests read from files of single trips."""
