from optimod.cli.main import main

main()
