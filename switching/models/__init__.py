from switching.models.comparisons import Cause, ComparedBill, Comparison, Difference, Finding

__all__ = ["Cause", "ComparedBill", "Comparison", "Difference", "Finding"]
