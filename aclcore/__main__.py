from aclcore.cli import main

main()
