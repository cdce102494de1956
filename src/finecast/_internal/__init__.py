"""Plumbing that the three packages of the wheel share. No part of the public surface."""
