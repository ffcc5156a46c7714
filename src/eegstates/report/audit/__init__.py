"""The audit's sections, figures and sentences, which every diagnostic report shares."""
