"""Locators."""
