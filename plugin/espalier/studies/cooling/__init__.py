"""Liquid cooling networks for a stack of dies, after chapter 7 of Gengjie Chen's dissertation."""
