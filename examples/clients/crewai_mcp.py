"""CrewAI: answer the question on the command line, with the wrapped server's tools."""

import os
import sys

from crewai import LLM, Agent, Crew, Task
from crewai.mcp import MCPServerStdio

agent = Agent(
    role="Shop assistant",
    goal="Answer the customer's question",
    backstory="You look things up before you answer.",
    llm=LLM(model=os.environ["MODEL"], provider="openai"),
    mcps=[MCPServerStdio(command="loromark", args=["serve"])],
)
task = Task(description=sys.argv[1], expected_output="An answer for the customer", agent=agent)
print(Crew(agents=[agent], tasks=[task]).kickoff().raw)
