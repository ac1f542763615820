from driftwork.cli.main import main

main()
