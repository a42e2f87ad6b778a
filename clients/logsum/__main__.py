from logsum.cli import main

main()
