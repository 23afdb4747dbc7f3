"""pipelines/demo"""
