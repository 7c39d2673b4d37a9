"""Times a month of a large office, stage by stage, beside the baselines. See docs/performance.md."""
