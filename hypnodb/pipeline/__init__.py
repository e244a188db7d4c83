"""Runs a build: ingest, then the stages, then publishing."""
