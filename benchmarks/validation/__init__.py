"""The experiments behind docs/validation.md. The tests run them too, the long ones in small."""
