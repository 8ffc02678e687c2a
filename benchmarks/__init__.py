"""Speed beside baselines, and the experiments behind the validation page."""
