"""Many designs of one model: compared, swept, scattered, optimised and calibrated, on one runner."""
