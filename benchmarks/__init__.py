"""Speed beside baselines (`python -m benchmarks`) and accuracy (`python -m benchmarks.validation`)."""
