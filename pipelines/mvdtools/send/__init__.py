"""pipelines/send"""
