"""Speed against fair baselines, measured in one run. See docs/performance.md."""
