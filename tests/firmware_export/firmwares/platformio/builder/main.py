"""Builds a program with this computer's compiler. PlatformIO's core finds and builds libraries."""

from SCons.Script import Default, DefaultEnvironment

environment = DefaultEnvironment()
environment.Tool("gcc")
environment.Tool("g++")
Default(environment.BuildProgram())
