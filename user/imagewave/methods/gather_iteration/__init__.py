"""gather_iteration"""
