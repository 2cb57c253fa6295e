"""The conformance kit: leads a haulage system through scenarios, and judges its messages."""
