"""pipelines/compare"""
