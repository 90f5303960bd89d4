"""Detector and bus reports become queues, platoons and bus arrival times."""
