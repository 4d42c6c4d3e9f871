from dsgegen.cli.main import main

main()
